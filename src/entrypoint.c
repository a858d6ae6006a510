// R looks for R_init_spacelag. Forwarding it also keeps the linker from dropping the Rust library.

void R_init_spacelag_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_spacelag(void *dll) {
    register_extendr_panic_hook();
    R_init_spacelag_extendr(dll);
}
