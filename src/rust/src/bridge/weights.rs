//! Routines for building weight matrices.

use super::args::Arg;
use super::pack;
use crate::error::Result;
use crate::numeric::neighbours::Index;
use extendr_api::{list, Robj};

pub fn dispatch(job: &str, args: &Arg) -> Result<Robj> {
    let index = Index::new(args.get("coords")?.matrix()?, args.get("longlat")?.flag()?);
    let found = match job {
        "nearest" => index.nearest(args.get("k")?.count()?)?,
        "within" => index.within(args.get("cutoff")?.real()?, args.get("most")?.count()?)?,
        _ => return Err(super::unknown(job)),
    };
    Ok(list!(
        count = pack::counts(found.iter().map(Vec::len)),
        neighbour = pack::counts(found.iter().flatten().map(|other| other.0 + 1)),
        distance = pack::reals(found.iter().flatten().map(|other| other.1).collect())
    )
    .into())
}
