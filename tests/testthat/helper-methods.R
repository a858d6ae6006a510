# Every way in which a user can hand over a fit.

# Each public method of the fit's class, and each export that takes a fit, with the least it needs.
ways_in <- function(fit) {
  public <- setdiff(generics_for(class(fit)), ls(asNamespace("spacelag")))
  methods <- lapply(stats::setNames(nm = public), function(generic) {
    # car has a private fixef() that is no generic.
    homes <- lapply(c("spacelag", "lmtest", "spatialreg", "nlme", "car", "emmeans"), asNamespace)
    get(generic, Find(function(home) exists(generic, home), homes))
  })
  exports <- mget(getNamespaceExports("spacelag"), asNamespace("spacelag"))
  takes_fit <- Filter(function(export) identical(names(formals(export))[1], "fit"), exports)
  first <- paste0("`", names(fit$coefficients)[1], "`")
  with_arguments <- list(
    bootstrap_fit = function(fit) bootstrap_fit(fit, 3),
    error_gof_test = function(fit) error_gof_test(fit, B = 3),
    backtest = function(fit) backtest(fit, origins = 55),
    linearHypothesis = function(fit) car::linearHypothesis(fit, diag(nrow(vcov(fit)))[1, ]),
    deltaMethod = function(fit) car::deltaMethod(fit, first),
    # emmeans would wrap the refusal of a fit that has no terms.
    emm_basis = function(fit) list(labels(stats::terms(fit)), summary(emmeans::ref_grid(fit))),
    compared_with = function(other) anova(current_fit(fit), other)
  )
  ways <- c(
    methods, takes_fit, list(AIC = stats::AIC, drop1 = stats::drop1),
    if (inherits(fit, "gstar_fit")) c(stacf = stacf, stpacf = stpacf),
    if (inherits(fit, "qar_fit")) c(QARacf = QARacf),
    if (inherits(fit, "spacelag_regression")) c(dependence_tests = dependence_tests)
  )
  is_offered <- names(with_arguments) %in% c(names(ways), "compared_with")
  utils::modifyList(ways, with_arguments[is_offered])
}

# What a call prints and gives. `is_foreign` says that it failed with an error that is not ours.
outcome_of <- function(way_in, fit, home = globalenv()) {
  set.seed(1)
  call <- as.call(list(way_in, quote(fit)))
  shown <- utils::capture.output(
    value <- tryCatch(quietly(eval(call, list(fit = fit), home)), error = identity)
  )
  is_error <- inherits(value, "error")
  list(
    shown = shown, is_refused = is_error,
    is_foreign = is_error && !inherits(value, "spacelag_error"),
    value = if (is_error) conditionMessage(value) else if (!inherits(value, "spacelag_fit")) value
  )
}
