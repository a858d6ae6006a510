// R leaves a failed allocation or an interrupt by a long jump, which must never cross Rust's
// frames. Only C can catch one, so the entry point and the guard are here.

#include <setjmp.h>
#include <stdbool.h>

#include <R_ext/Rdynload.h>
#include <Rinternals.h>

// It declares R_interrupts_suspended, and has to follow Rinternals.h.
#include <R_ext/GraphicsEngine.h>

// In rust/src/bridge/mod.rs. It gives NULL when the jump held in `token` has to go on.
SEXP spacelag_run(SEXP routine, SEXP request, SEXP threads, SEXP token);

static void jump_back(void *target, Rboolean is_jumping) {
    if (is_jumping) {
        longjmp(*(jmp_buf *)target, 1);
    }
}

struct task {
    void (*body)(void *);
    void *data;
};

static SEXP run_task(void *address) {
    struct task *task = address;
    task->body(task->data);
    return R_NilValue;
}

// Runs `body`. If R jumps out of it, the jump is held in `token`. R acts on Ctrl-C after each
// garbage collection, so an allocation must keep that waiting.
void spacelag_guard(void (*body)(void *), void *data, SEXP token, bool is_interruptible) {
    struct task task = {body, data};
    const Rboolean was_suspended = R_interrupts_suspended;
    jmp_buf target;
    if (!setjmp(target)) {
        R_interrupts_suspended = is_interruptible ? was_suspended : TRUE;
        R_UnwindProtect(run_task, &task, jump_back, &target, token);
    }
    R_interrupts_suspended = was_suspended;
}

// extendr uses R's protection stack while it holds a lock, so a full stack must overflow here.
static void try_protection_stack(void) {
    const int ample = 16;
    for (int slot = 0; slot < ample; slot++) {
        PROTECT(R_NilValue);
    }
    UNPROTECT(ample);
}

// Gives `list(value = )` or `list(failure = )`.
static SEXP call_core(SEXP routine, SEXP request, SEXP threads) {
    SEXP token = PROTECT(R_MakeUnwindCont());
    try_protection_stack();
    SEXP outcome = spacelag_run(routine, request, threads, token);
    if (outcome == NULL) {
        R_ContinueUnwind(token);
    }
    PROTECT(outcome);
    const bool has_failed = TYPEOF(outcome) == CHARSXP;
    const char *keys[] = {has_failed ? "failure" : "value", ""};
    SEXP reply = PROTECT(Rf_mkNamed(VECSXP, keys));
    SET_VECTOR_ELT(reply, 0, has_failed ? Rf_ScalarString(outcome) : outcome);
    UNPROTECT(3);
    return reply;
}

void R_init_spacelag(DllInfo *library) {
    static const R_CallMethodDef routines[] = {
        {"C_call_core", (DL_FUNC)&call_core, 3},
        {NULL, NULL, 0},
    };
    R_registerRoutines(library, NULL, routines, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
