destination: site
template:
  bootstrap: 5

reference:
  - title: Overview
    contents: [spacelag-package, spacelag_fit, stationarity]
  - title: Data and weights
    contents: [read_panel, spatial_weights, weights_distance, weights_correlation, read_weights,
               site_table, plot_weights, irish_wind]
  - title: Space-time models
    contents: [auto_gstar, GSTARfit, gstar_methods, predict.gstar_fit, unit_root_tests, stacf,
               select_order, homogeneity_test, portmanteau_test, accuracy.gstar_fit, backtest, GSTARsim,
               autoplot_methods]
  - title: Lattice models
    contents: [auto_qar, variety_table, QARfit, qar_methods, predict.qar_fit, plot.qar_fit, rstandard.qar_fit, variance_components, dg_test, QARsim]
  - title: Spatial regression
    contents: [SLMfit, regression_methods, predict.spacelag_regression, dependence_tests,
               hausman_test,
               spatial_impacts, SLMsim]
  - title: Resampling
    contents: [bootstrap_fit, monte_carlo]

articles:
  - title: Using spacelag
    navbar: ~
    contents: [spacelag, field-trials, regression, switching]
  - title: The four papers
    navbar: The four papers
    contents: [ruchjana, awang-rahayu, genton-koul, jajang]
