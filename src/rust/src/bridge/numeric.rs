//! The routines that belong to no family.

use super::reply::{reply, Output, Reply};
use super::request::{choices, request, Counts};
use crate::error::{self, Result};
use crate::numeric::dense::View;
use crate::numeric::neighbours::{Index, Neighbour};
use crate::numeric::sandwich::Covariance;
use crate::numeric::{contiguity, vector};
use crate::parallel;

choices!(Covariance {
    "classical" => Covariance::Classical,
    "robust" => Covariance::Robust,
});

request! {
    pub struct MemoryRequest {
        bytes: usize,
    }
}

pub fn ensure_memory(request: MemoryRequest) -> Result<Reply> {
    error::ensure_memory(request.bytes)?;
    Ok(Reply::Null)
}

request! {
    pub struct MagnitudeRequest<'a> {
        x: &'a [f64],
    }
}

pub fn largest_magnitude(request: MagnitudeRequest) -> Result<Reply> {
    let parts = parallel::map(request.x.chunks(1 << 18), request.x.len() / 2, |part| {
        Ok(vector::largest_magnitude(part))
    })?;
    Ok(vector::largest_magnitude(&parts).into())
}

request! {
    pub struct CompressRequest<'a> {
        matrix: View<'a>,
    }
}

/// The slots of a `dgCMatrix`. A missing value is kept, for R to name.
pub fn compress(request: CompressRequest) -> Result<Reply> {
    let mut starts = vec![0];
    for column in request.matrix.columns() {
        starts
            .push(starts[starts.len() - 1] + column.iter().filter(|&&value| value != 0.0).count());
    }
    let links = starts[request.matrix.cols];
    let mut rows = Output::<i32>::vector(links)?;
    let mut values = Output::<f64>::vector(links)?;
    let (row_slots, value_slots) = (rows.values(), values.values());
    for (column, &first) in request.matrix.columns().zip(&starts) {
        let entries = column.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        for (place, (row, &value)) in (first..).zip(entries) {
            row_slots[place] = row as i32;
            value_slots[place] = value;
        }
    }
    Ok(reply! { starts: starts, rows: rows, values: values })
}

request! {
    pub struct NearestRequest<'a> {
        coords: View<'a>,
        longlat: bool,
        k: usize,
    }
}

pub fn nearest_neighbours(request: NearestRequest) -> Result<Reply> {
    let index = Index::new(request.coords, request.longlat);
    Ok(links(&index.nearest(request.k)?))
}

request! {
    pub struct WithinRequest<'a> {
        coords: View<'a>,
        longlat: bool,
        cutoff: f64,
        most: usize,
    }
}

pub fn neighbours_within(request: WithinRequest) -> Result<Reply> {
    let index = Index::new(request.coords, request.longlat);
    Ok(links(&index.within(request.cutoff, request.most)?))
}

fn links(found: &[Vec<Neighbour>]) -> Reply {
    reply! {
        count: Vec::from_iter(found.iter().map(Vec::len)),
        neighbour: Vec::from_iter(found.iter().flatten().map(|other| other.0 + 1)),
        distance: Vec::from_iter(found.iter().flatten().map(|other| other.1)),
    }
}

request! {
    pub struct ContactsRequest<'a> {
        edges: View<'a>,
        owners: Counts,
        snap: f64,
    }
}

pub fn contacts(request: ContactsRequest) -> Result<Reply> {
    let found = contiguity::contacts(request.edges, &request.owners.0, request.snap)?;
    Ok(reply! {
        first: Vec::from_iter(found.iter().map(|contact| contact.polygons.0)),
        second: Vec::from_iter(found.iter().map(|contact| contact.polygons.1)),
        is_extended: Vec::from_iter(found.iter().map(|contact| contact.is_extended)),
    })
}
