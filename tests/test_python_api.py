"""The public Python API. Lines are added here, and never changed or taken out.

A name with brackets is called so, where `=` marks what may be left out. A name with a colon has
those attributes, or for a model those keys.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

API = {
    "heatbench.parallel": """
        Processes(count=, cores=)
        Cluster(address)
        WorkerError
    """,
    "heatbench.files": """
        InputError(cause, place=, mend=)
        InputError: errors
        Document: model text
        parse_quantity(value, kind)
        format_quantity(value, kind)
        find_unit(spelling, kind=)
        Kind: TIME LENGTH ANGLE TEMPERATURE TEMPERATURE_DIFFERENCE FRACTION POWER FLUX PRESSURE
        Unit: symbol kind scale offset
        Unit.to_base(value)
        Unit.from_base(value)
    """,
    "heatbench.files.tables": """
        read_table(path, options=)
        TableOptions(*, encoding=, sheet=, time_column=, decimal=, date_order=)
        TableOptions(*, separator=, names_row=, units_row=, first_row=, last_row=, skip_rows=)
        TableOptions(*, column_units=, missing=, sample_period=)
        load_layout(path)
        save_layout(options, path, overwrite=)
        Table: source time columns time_name started texts notes cut_short
        Table.column(name)
        Column: name values unit unit_text fault_rows
    """,
    "heatbench.messages": """
        Message: code parameters
        as_message(text)
    """,
    "heatbench.thermal": """
        Body: shape length radius span layers mirrored cells
        Layer: thickness name material density specific_heat conductivity contact_resistance
        Material: name density specific_heat conductivity
        ConductivityTensor: k_xx k_zz k_xz
        Face(emissivity=, convection=, ambient=, temperature=)
        NaturalConvection(gas, length, orientation, pressure=, factor=)
        Conduction(body, front, back=, left=, right=, initial_temperature=)
        Conduction: x z time temperature stored_heat
        Conduction.step(dt, absorbed_flux=, *, back_flux=, ambient=, held=)
        Conduction.steady(absorbed_flux=, *, back_flux=, ambient=, held=)
        Conduction.probe(x, depth)
        Conduction.face_flux(side)
        ConvergenceError
    """,
    "heatbench.runs": """
        Run(path)
        Run.commands()
        open_log(path, options=)
        Log: place header ending extent
        Log.read(*names)
        Log.chunks(names=)
        Log.series(name)
        Log.events()
        Log.close()
        Ending: outcome cause tripped_at_s duration_s held_s holdback_s
        Outcome: COMPLETED TRIPPED ABORTED INTERRUPTED IMPORTED
        Event: time kind text owner
        Event: code parameters
        Command(name, target=, value=, text=, by=)
        judge_zones(log)
        ZoneResult: verdict peak_error_k rms_error_k saturated_s peak_temperature_c
        judge_zones(log, strict=)
        ZoneResult: followed peak_error_all_k peak_flux_error_all_w_m2
        summarise_columns(log)
        import_table(path, out, options=)
        export_log(log, path, patterns=, overwrite=)
        write_report(log, path, overwrite=)
    """,
    "heatbench.sensors": """
        parse_sensor(description)
        Sensor: title kind signal_unit span
        Sensor.signal(values)
        Sensor.value(signals)
        ChannelBank(sensors, valid_ranges=)
        ChannelBank.convert(raw, status)
        ChannelBank.signals(values)
        Readings: values quality
        Quality: GOOD OPEN OUT_OF_RANGE STALE
    """,
    "heatbench.bench": """
        load_bench(path, devices=)
        Bench: name rate channels zones limits permissives alarms auxiliaries specimen devices
        Bench.channel_bank()
        examples_folder()
        copy_examples(folder, only=)
    """,
    "heatbench.daq": """
        SimulatedRig(bench, mismatch=, seed=, faults=, noise_seed=)
        SimulatedRig.read(time)
        SimulatedRig.write(outputs)
        SimulatedRig.inject(fault)
        LivePlant(bench, mismatch=, seed=, faults=)
        parse_fault(text, bench)
        Rig: fault open read write shut_off close
        Sample(raw, status)
        Outputs(drive, contactor, auxiliaries=)
        DeviceError
        Device: open read write close force_off
        DeviceWiring: type inputs outputs link_timeout essential addresses guarded_outputs
        DeviceWiring.check(terminals)
        DeviceWiring.make_device(terminals, rate)
        Terminals: inputs outputs
        Quality: GOOD OPEN OUT_OF_RANGE STALE
        CONTACTOR
        check_levels(levels, count)
        is_switched_on(level)
    """,
    "heatbench.daq.modbus": """
        Emulator(plant, devices, report=)
        rehearsal_devices(bench, port=, watchdog_s=)
    """,
    "heatbench.control": """
        load_cyclogram(path, bench, columns=, options=)
        Cyclogram: name text programme notes
        Execution(bench, cyclogram, out, on, script=, feed_forward=)
        Execution.run()
        Execution.run_async()
        Simulation(speed=, mismatch=, seed=, faults=, noise_seed=)
        Hardware()
        OwnPlant(rig, speed=)
        Controller(bench, programme)
        Controller: ending
        Controller.step(time, sample, commands=)
        Tick: time state outputs events readings zones programme_time alarms
        State: IDLE ARMED RUNNING HELD COOLING COMPLETED TRIPPED ABORTED
        parse_command(text, bench, by=)
        parse_timed_command(text, bench)
    """,
    "heatbench.control.procedures": """
        run_wiring_pulse(bench, zone, out, on, *, power=, seconds=, rise=, execute=)
        run_step_test(bench, out, on, *, power=, seconds=, cap=, sensitivity=, ripple=, execute=)
        StepTestResult: ending tuning failure
        run_flux_measurement(bench, out, on, *, power=, seconds=, cap=, execute=)
        correct_flux_matrix(bench, logs, *, gauges=, gauge_error=)
        FluxCorrection: zones at flux runs is_simulated warnings
        ZoneCorrection: factor uncertainty shape_change readings
        write_flux_matrix(bench, correction, path, overwrite=)
        learn_from_run(log, calibrate=, bench=)
        LearningResult: feed_forward largest_change fit
    """,
    "heatbench.control.replay": """
        Rerun(log, bench=, programme=, columns=)
        Rerun.run(speed=, observers=)
        Replay: ending zones events max_output_difference outputs_compared
        compare_with_twin(log, bench, columns=)
    """,
    "heatbench.control.tuning": """
        tuned_bench(bench, sensitivity=, ripple=)
        write_gains(bench, tuning, path, overwrite=)
        write_calibration(bench, fit, path, overwrite=)
        find_oscillations(bench, hottest=)
        Oscillation: zone mode temperature power period_s swing
        tune_from_log(log, input_name, output_name, sensitivity=)
        LogTuning: model design doubts
        tune_twin(bench, temperatures, sensitivity=, ripple=, *, with_candidates=, workers=)
        TwinTuning: design candidates
        sweep_gains(bench, candidates, draws, mismatch=, seed=, *, workers=, progress=)
        Robustness: candidate temperature gains trials oscillating
        Trial: peak_sensitivity upset_k recovery_s overshoot ripple
    """,
    "heatbench.radiative_design": """
        load_scene(path)
        Scene: name description surfaces
        Sampling(seed=, threads=, progress=)
        trace(scene, rays=, *, error=, powers=, sampling=)
        size(scene, rays=, *, keep_lamps=, sampling=)
        optimize(scene, rounds=, rays=, *, sampling=)
        optimize(scene, rounds=, rays=, *, starts=, workers=)
        cyclogram(scene, load=, rays=, *, column=, sampling=)
        Trace: surfaces emitted_w absorbed_w escaped_w rays seed is_converged
        Sizing: scene zones targets is_reached
        Optimum: before after history
        Optimum: starts chosen
        optimize(scene, rounds=, rays=, *, keep_lamps=)
        cyclogram(scene, load=, rays=, *, bench=, body=)
        draft_bench(scene, rays=, *, body=, sampling=)
        BenchDraft: scene sensor_names condition_number placeholders warnings
        BenchDraft.write(path, overwrite=)
        PowerCyclogram: time shares zones power_w incident_w_m2 matrix_w_m2
        PowerCyclogram.write_table(path, overwrite=)
        PowerCyclogram.write_matrix(path, overwrite=)
        write_maps(result, path, overwrite=)
        write_report(result, path, overwrite=)
        write_scene(scene, path, overwrite=)
    """,
    "heatbench.radiative_design.zonal": """
        load_enclosure(path)
        Enclosure: name description
        EnclosureDescription: name bands surfaces gases flows links gauges profiles
        solve_balance(enclosure, rays=, sampling=, with_factors=)
        Balance: surfaces gases flows gauges profiles energy direct_factors failure is_converged
        PartResult: totals cells
        Estimate: value error
        balance_record(balance)
        write_cells(balance, path, overwrite=)
        write_report(balance, path, overwrite=)
    """,
    "heatbench.analysis": """
        identify(study, *, logs=, method=, without=, table_options=, progress=)
        identify_each(studies, *, logs=, method=, without=, table_options=, plan=, workers=)
        plan_study(study, *, logs=, without=, table_options=)
        Identification: estimates estimate converged failure fluxes residual_rms_k warnings
        Estimate: quantity unit knots values uncertainty undetermined dominant
        Plan: estimates candidates
        summarise(result)
        write_identification_report(result, path, overwrite=)
        write_material(result, path, layer=, overwrite=)
        predict(study, *, log=, run=, table_options=)
        Prediction: time sensors interfaces bond_lines mass_fraction char_depth gas_flux warnings
        prediction_record(result)
        write_prediction_report(result, path, overwrite=)
        write_prediction_table(result, path, overwrite=)
        load_steady_wall(path)
        solve_steady(wall)
        Steady: depth temperature resistance total_resistance flux dew_points condenses
        steady_record(result)
        write_steady_report(result, path, overwrite=)
        Tolerances(*, temperature_k=, flux=, layers=)
        evaluate_two_flux(path, thickness, *, inner, outer, flux_inner, flux_outer, tolerances=)
        TwoFlux: resistance conductivity corrected transient_error waiting_time is_early warnings
        two_flux_record(result)
        write_two_flux_report(result, path, overwrite=)
        load_insitu_wall(path)
        InSituColumns(*, inner, outer, flux_inner=, flux_outer=, air_inner=, air_outer=, sun=)
        evaluate_insitu(path, columns, wall=, *, thickness=, meters=, tolerances=, between=)
        InSitu: resistance films total_resistance conductivity warnings
        insitu_record(result, facade=)
        write_insitu_report(result, path, overwrite=, facade=)
        map_resistance(result, path, *, side=, reference=, air=, time=)
        ResistanceMap: resistances reduced uniformity
        fit_kinetics(paths, *, above=, below=, reactions=, heating_rates=, initial_masses=)
        fit_kinetics(paths, *, temperature_column=, mass_column=, table_options=, progress=)
        Kinetics: reactions runs rms residue residue_uncertainty scatter warnings
        Kinetics.mass_fraction(time, temperature)
        FittedReaction: share pre_exponential activation_energy order intervals undetermined
        FittedRun: rms prediction_rms
        predict(study, *, log=, run=, table_options=)
        Prediction: time sensors interfaces mass_fraction gas_flux char_depth warnings
        prediction_record(result)
        write_prediction_table(result, path, overwrite=)
        write_prediction_report(result, path, overwrite=)
        kinetics_record(result)
        write_kinetics_report(result, path, overwrite=)
        write_kinetics_material(result, path, base=, overwrite=)
    """,
    "heatbench.console": """
        Access(*, host=, port=, token=, private=, names=, certificate=, key=)
        Console(access, folder, desk=, offered=)
        Station(bench, on, folder, chosen=, feed_forward=)
        Station.serve(run=)
        Station.end()
    """,
    "heatbench.console.mqtt": """
        Telemetry(broker, bench, commands=, rate=, name=)
        Telemetry: is_connected problem dropped warnings
        Telemetry.follow(source, title, programme=, submit=)
        Telemetry.note(tick)
        Telemetry.report_to(warn)
        Watch(broker)
        Watch.benches()
        SeenBench: name status age_s state readings
    """,
}
MANUAL = (Path(__file__).parents[1] / "docs/reference/python-api.md").read_text(encoding="utf-8")


def entries(package):
    """Each one's name, its parameters or None, and its attributes."""
    for line in API[package].strip().splitlines():
        yield re.fullmatch(r" *([\w.]+)(?:\((.*)\))?:?(.*)", line).groups()


def assert_is_called_so(function, promised, is_method):
    signature, own = inspect.signature(function), [None] * is_method
    words = promised.replace(",", " ").split()
    star = next((index for index, word in enumerate(words) if word[0] == "*"), len(words))
    in_order = [word.rstrip("=") for word in words[:star]]
    by_name = {word.rstrip("="): None for word in words[star + 1 :]}
    more = [None] * 3 if words[star:] and words[star] != "*" else []
    signature.bind(*own, *in_order, *more, **by_name)
    signature.bind(*own, **dict.fromkeys(in_order), **by_name)
    signature.bind(*own, **{word: None for word in words if word[-1] != "=" and word[0] != "*"})
    assert list(signature.parameters)[is_method:][: len(in_order)] == in_order


@pytest.mark.parametrize("package", API)
def test_each_name_imports_and_takes_its_parameters(package):
    for name, parameters, attributes in entries(package):
        assert name.partition(".")[0] in import_module(package).__all__
        found = resolve_name(f"{package}:{name}")
        if parameters is not None:
            assert_is_called_so(found, parameters, "." in name)
        for attribute in attributes.split():
            declared = (vars(each).get("__annotations__", {}) for each in found.__mro__)
            assert hasattr(found, attribute) or any(attribute in each for each in declared), name


def test_the_manual_names_the_same():
    named, package = set(), None
    for first, names in re.findall(r"^\| (`heatbench[\w.]*` )?\| (`.*?) \|", MANUAL, re.MULTILINE):
        package = first.strip("` ") or package
        named |= {(package, name) for name in re.findall(r"`(\w+)`", names)}
    assert named == {(it, name.partition(".")[0]) for it in API for name, _, _ in entries(it)}


def test_the_manual_s_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], {})
    outcome, peak_error_k = capsys.readouterr().out.split()
    assert (outcome, float(peak_error_k) < 2.5) == ("completed", True)


@pytest.mark.parametrize(
    "changed",
    [
        lambda b, a=0, *, c=0: None,
        lambda a, b, *, c=0: None,
        lambda a, b=0, *, d=0: None,
        lambda a, b=0, *, c=0, d: None,
        lambda a, *, b=0, c=0: None,
    ],
)
def test_a_change_that_would_break_a_caller_is_noticed(changed):
    assert_is_called_so(lambda a, b=0, new=0, *, c=0: None, "a, b=, *, c=", False)
    with pytest.raises((TypeError, AssertionError)):
        assert_is_called_so(changed, "a, b=, *, c=", False)


@pytest.mark.parametrize(
    "name",
    [
        "thermal.history:History",
        "thermal.derivatives:Derivatives",
        "thermal.modes:SlabModes",
        "files.limits:TABLE_BYTES.most",
        "files.forms:Takes",
        "cli.schema:KINDS",
        "cli:main",
        "cli:build_app",
    ],
)
def test_what_other_pages_of_the_first_manual_named_is_where_it_was(name):
    assert resolve_name(f"heatbench.{name}")
