describe_spatial_gain <- function(fit) NULL
