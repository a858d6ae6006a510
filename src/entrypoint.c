// R leaves a failed allocation or an interrupt by a long jump, which must never cross Rust's
// frames. Only C can catch one, so the entry point and the guard are here.

#include <setjmp.h>

#include <R_ext/Rdynload.h>
#include <Rinternals.h>

// In rust/src/bridge/mod.rs. It gives NULL when the jump held in `token` has to go on.
SEXP spacelag_run(SEXP routine, SEXP request, SEXP threads, SEXP token);

static void jump_back(void *target, Rboolean is_jumping) {
    if (is_jumping) {
        longjmp(*(jmp_buf *)target, 1);
    }
}

// Runs `body`. If R jumps out of it, the jump is held in `token` and the result is 0.
int spacelag_guard(SEXP (*body)(void *), void *data, SEXP token) {
    jmp_buf target;
    if (setjmp(target)) {
        return 0;
    }
    R_UnwindProtect(body, data, jump_back, &target, token);
    return 1;
}

static SEXP call_core(SEXP routine, SEXP request, SEXP threads) {
    SEXP token = PROTECT(R_MakeUnwindCont());
    SEXP reply = spacelag_run(routine, request, threads, token);
    if (reply == NULL) {
        R_ContinueUnwind(token);
    }
    UNPROTECT(1);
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
