# Kept between builds, so that only the first one compiles the crates.
export SPACELAG_TARGET_DIR ?= $(CURDIR)/.cache/target
export CARGO_TARGET_DIR := $(SPACELAG_TARGET_DIR)
export PATH := $(PATH):$(HOME)/.cargo/bin
CRATE = --manifest-path src/rust/Cargo.toml

.PHONY: demo install test lint tarball check bench document site

demo: install
	Rscript tools/demo.R

install:
	sh tools/setup.sh run
	R CMD INSTALL --preclean --clean .

test: install
	sh tools/setup.sh test
	cargo test $(CRATE) --locked --no-default-features
	NOT_CRAN=true Rscript tools/test.R

lint: install
	sh tools/setup.sh develop
	cargo fmt $(CRATE) --check
	cargo clippy $(CRATE) --locked --all-targets -- -D warnings
	Rscript tools/lint.R

tarball:
	sh tools/setup.sh develop
	sh tools/tarball.sh

check: tarball
	sh tools/check.sh

bench: install
	sh tools/setup.sh test
	Rscript bench/run.R $(CASES)

document:
	sh tools/setup.sh document
	Rscript -e 'roxygen2::roxygenise()'

site: install
	sh tools/setup.sh document
	Rscript -e 'pkgdown::build_site(install = FALSE)'
