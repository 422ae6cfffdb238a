rule download:
    output:
        ensure(f"{CONFIG.inputs.cache}/{{file}}", sha256=lambda wildcards: SOURCES[wildcards.file].sha256),
    log:
        f"{CONFIG.inputs.cache}/logs/{{file}}.log",
    benchmark:
        f"{CONFIG.inputs.cache}/logs/{{file}}.tsv"
    wildcard_constraints:
        file="|".join(map(re.escape, SOURCES)) or "none",
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
        runtime=30,
    params:
        source=lambda wildcards: vars(SOURCES[wildcards.file]),
    script:
        "../scripts/download.py"


rule build_inputs:
    input:
        downloads=[f"{CONFIG.inputs.cache}/{file}" for file in SOURCES],
        resources=sorted(RESOURCES.glob("*.csv")) if SOURCES else [],
        own=list(CONFIG.inputs.tables.values()),
    output:
        tables=[f"{INPUTS}/{table.file_name}" for table in TABLES.values()],
        about=f"{INPUTS}/about.json",
    log:
        f"{LOGS}/build_inputs.log",
    benchmark:
        f"{BENCHMARKS}/build_inputs.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        settings=CONFIG.inputs.model_dump(exclude={"mirror"}),
        years=CONFIG.years,
        resources=lambda wildcards, input: str(RESOURCES) if SOURCES else "",
    script:
        "../scripts/build_inputs.py"


rule check_scenarios:
    input:
        **rules.build_inputs.output,
    output:
        f"{WORK}/scenarios.checked",
    log:
        f"{LOGS}/check_scenarios.log",
    benchmark:
        f"{BENCHMARKS}/check_scenarios.tsv"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        config=config,
    script:
        "../scripts/check_scenarios.py"


rule build_vehicles:
    input:
        **rules.build_inputs.output,
    output:
        f"{WORK}/vehicles_{{key}}.pickle",
    log:
        f"{LOGS}/vehicles_{{key}}.log",
    benchmark:
        f"{BENCHMARKS}/vehicles_{{key}}.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        settings=lambda wildcards: VEHICLES[wildcards.key],
    script:
        "../scripts/build_vehicles.py"
