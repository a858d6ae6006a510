//! Every way in which the core can fail. R turns these into classed conditions.

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{0} is singular.")]
    Singular(&'static str),
    #[error("{0} did not converge.")]
    NotConverged(&'static str),
    #[error("{0}")]
    Degenerate(&'static str),
    #[error("There is not enough free memory: this step needs about {} MB.", .bytes >> 20)]
    OutOfMemory { bytes: usize },
    #[error("The computation was interrupted.")]
    Interrupted,
    /// R sent something that its own checks should have stopped.
    #[error("Internal error: {0}. The object may have been altered; if not, please report this.")]
    Internal(String),
}

/// Rust aborts the process when an allocation fails, so large ones are tried out first.
pub fn ensure_memory(bytes: usize) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    probe.try_reserve_exact(bytes).map_err(|_| Error::OutOfMemory { bytes })?;
    // Otherwise the optimiser removes the allocation.
    std::hint::black_box(&mut probe);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_allocation_is_an_error() {
        assert_eq!(ensure_memory(1 << 60), Err(Error::OutOfMemory { bytes: 1 << 60 }));
        assert_eq!(ensure_memory(1 << 10), Ok(()));
    }
}
