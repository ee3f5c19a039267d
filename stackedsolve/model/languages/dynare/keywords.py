"""The words that begin Dynare's statements, by what we do with them."""

from __future__ import annotations


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = _words("var varexo varexo_det parameters predetermined_variables model_local_variable")
# These hold for the whole file, wherever they stand.
TIMELESS = DECLARATIONS | _words("model model_options steady_state_model change_type")
SOLVERS = _words("simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver")
RUN = SOLVERS | _words(
    """initval endval histval shocks mshocks homotopy_setup steady check periods initval_file histval_file
    perfect_foresight_setup perfect_foresight_with_expectation_errors_setup load_params_and_steady_state
    save_params_and_steady_state"""
)
# They only print, plot or write.
IGNORED = _words(
    """resid rplot model_info model_diagnostics set_time dynatype dynasave dsample collect_latex_files
    write_latex_dynamic_model write_latex_static_model write_latex_original_model write_latex_definitions
    write_latex_steady_state_model write_latex_parameter_table write_latex_prior_table compilation_setup
    print_bytecode_dynamic_model print_bytecode_static_model external_function"""
)
# They belong to stochastic work, and leave a deterministic simulation as it is.
SKIPPED = _words(
    """stoch_simul varobs varexobs estimated_params estimated_params_init estimated_params_bounds
    estimated_params_remove observation_trends deterministic_trends identification dynare_sensitivity
    sensitivity forecast conditional_forecast conditional_forecast_paths plot_conditional_forecast
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition shock_groups init2shocks
    initial_condition_decomposition squeeze_shock_decomposition calib_smoother extended_path bvar_density
    bvar_forecast bvar_irf sbvar svar svar_identification markov_switching ms_estimation ms_simulation
    ms_compute_mdd ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition model_comparison
    moment_calibration irf_calibration matched_moments matched_irfs matched_irfs_weights generate_irfs
    optim_weights osr_params osr_params_bounds planner_objective evaluate_planner_objective unit_root_vars
    epilogue filter_initial_state heteroskedastic_shocks prior_function posterior_function data
    occbin_setup occbin_solver occbin_graph occbin_write_regimes"""
)
# In Dynare these leave other parameters or other history behind, which we cannot compute.
ESTIMATORS = _words("estimation osr method_of_moments smoother2histval")
# Without these the file's equations are not its model.
REFUSED = {
    **dict.fromkeys(
        ("ramsey_model", "ramsey_policy", "discretionary_policy", "ramsey_constraints"),
        "the planner's first-order conditions are not derived. Write them in the model block",
    ),
    **dict.fromkeys(
        ("pac_model", "pac_target_info", "var_model", "var_expectation_model", "trend_component_model"),
        "PAC and VAR expectations are not expanded. Write them out in the model block",
    ),
    **dict.fromkeys(("trend_var", "log_trend_var"), "trends are not removed. Write the stationary model"),
    **dict.fromkeys(("model_remove", "model_replace", "var_remove"), "edit the model block itself"),
    **dict.fromkeys(("perfect_foresight_controlled_paths", "shock_paths"), "use shocks, or goals and means"),
    "occbin_constraints": "OccBin's regimes are not read. Write the constraint with max, min or an mcp tag",
    "heterogeneity_dimension": "heterogeneous agents are out of scope",
}
BLOCKS = _words(
    """model steady_state_model initval endval histval shocks mshocks homotopy_setup estimated_params
    estimated_params_init estimated_params_bounds estimated_params_remove observation_trends
    deterministic_trends conditional_forecast_paths shock_groups init2shocks svar_identification
    moment_calibration irf_calibration matched_moments matched_irfs matched_irfs_weights generate_irfs
    optim_weights osr_params_bounds epilogue filter_initial_state heteroskedastic_shocks ramsey_constraints
    pac_target_info model_replace perfect_foresight_controlled_paths shock_paths occbin_constraints"""
)
ALL = TIMELESS | RUN | IGNORED | SKIPPED | ESTIMATORS | frozenset(REFUSED)
