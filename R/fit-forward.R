# A fit from an older release may lack its family's parent class, and R looks for a method before
# anything can upgrade it. It lands on these, which upgrade it and make the call again.

lacks_parent <- function(fit) {
  !identical(class(with_parent_class(fit)), class(fit))
}

# Makes the calling method's own call, to `generic` and with the fit upgraded.
call_upgraded <- function(generic, fit) {
  method <- sys.parent()
  caller <- parent.frame(2)
  call <- match.call(sys.function(method), sys.call(method), envir = caller)
  call[[1]] <- generic
  call[[2]] <- current_fit(fit)
  eval(call, caller)
}

abort_no_method <- function(fit) {
  abort("A fit of class ", class(current_fit(fit))[1], " has no such method.")
}

#' @export
vcov.spacelag_fit <- function(object, ...) {
  if (lacks_parent(object)) call_upgraded(vcov, object) else abort_no_method(object)
}

#' @export
fitted.spacelag_fit <- function(object, ...) {
  if (lacks_parent(object)) call_upgraded(fitted, object) else abort_no_method(object)
}

#' @export
residuals.spacelag_fit <- function(object, ...) {
  if (lacks_parent(object)) call_upgraded(residuals, object) else abort_no_method(object)
}

#' @export
predict.spacelag_fit <- function(object, ...) {
  if (lacks_parent(object)) call_upgraded(predict, object) else abort_no_method(object)
}

#' @export
simulate.spacelag_fit <- function(object, nsim = 1, seed = NULL, ...) {
  if (lacks_parent(object)) call_upgraded(simulate, object) else abort_no_method(object)
}

#' @export
plot.spacelag_fit <- function(x, ...) {
  if (lacks_parent(x)) call_upgraded(plot, x) else abort_no_method(x)
}

#' @export
augment.spacelag_fit <- function(x, ...) {
  if (lacks_parent(x)) call_upgraded(augment, x) else abort_no_method(x)
}

#' @export
update.spacelag_fit <- function(object, ...) {
  if (lacks_parent(object)) call_upgraded(update, object) else NextMethod()
}

# A family with formulas has its own of the rest. lmtest, car and drop1() start by asking for them.

abort_no_formula <- function(fit) {
  current_fit(fit)
  abort("This fit has no formula, so it has no terms to test or to drop.")
}

#' @export
terms.spacelag_fit <- function(x, ...) {
  if (lacks_parent(x)) call_upgraded(terms, x) else abort_no_formula(x)
}

#' @export
formula.spacelag_fit <- function(x, ...) {
  if (lacks_parent(x)) call_upgraded(formula, x) else abort_no_formula(x)
}

#' @export
model.frame.spacelag_fit <- function(formula, ...) {
  if (lacks_parent(formula)) call_upgraded(model.frame, formula) else abort_no_formula(formula)
}

#' @export
model.matrix.spacelag_fit <- function(object, ...) {
  if (lacks_parent(object)) call_upgraded(model.matrix, object) else abort_no_formula(object)
}
