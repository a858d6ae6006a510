# Kept between builds, so that only the first one compiles the crates.
export SPACELAG_TARGET_DIR ?= $(CURDIR)/.cache/target
export PATH := $(PATH):$(HOME)/.cargo/bin
CRATE = --manifest-path src/rust/Cargo.toml
# Cargo as src/build-core.sh runs it, on the same copy of the crates.
CARGO = CARGO_HOME="$(SPACELAG_TARGET_DIR)/.cargo" CARGO_TARGET_DIR="$(SPACELAG_TARGET_DIR)" cargo

.PHONY: demo vendor install test simulations lint tarball check check-debian-13 bench growth maxima document site

demo: install
	Rscript tools/demo.R

vendor:
	sh tools/setup.sh run
	sh tools/vendor.sh "$(SPACELAG_TARGET_DIR)"

install: vendor
	R CMD INSTALL --preclean --clean .

test: install
	sh tools/setup.sh test
	$(CARGO) test $(CRATE) --locked --release --no-default-features
	Rscript tools/test.R quick

simulations: install
	sh tools/setup.sh test
	Rscript tools/test.R simulations

lint: install
	sh tools/setup.sh develop
	cargo fmt $(CRATE) --check
	$(CARGO) clippy $(CRATE) --locked --all-targets -- -D warnings
	Rscript tools/check-structure.R
	Rscript tools/lint.R

tarball: vendor
	sh tools/setup.sh develop
	sh tools/tarball.sh

check: tarball
	sh tools/check.sh

check-debian-13: tarball
	sh tools/check-debian-13.sh

bench: install
	sh tools/setup.sh bench
	Rscript bench/run.R $(CASES)

growth: install
	sh tools/setup.sh bench
	Rscript bench/growth.R $(CASES)

maxima: install
	Rscript bench/maxima.R

document: vendor
	sh tools/setup.sh document
	Rscript -e 'roxygen2::roxygenise()'

site: install
	sh tools/setup.sh document
	Rscript -e 'pkgdown::build_site(install = FALSE)'
