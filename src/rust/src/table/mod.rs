//! What the readers need done to every cell: splitting text, and reading numbers and times.
//! Nothing here depends on the locale.

pub mod labels;
pub mod numbers;
pub mod split;
pub mod times;
