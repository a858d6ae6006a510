describe_choice <- function(fit) NULL
