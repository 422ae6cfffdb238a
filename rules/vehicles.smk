from pypsa_v2g.config import VehiclesConfig


rule build_vehicles:
    input:
        **rules.build_inputs.output,
        own=lambda wildcards: VehiclesConfig(**VEHICLES[wildcards.key]).files,
    output:
        f"{WORK}/vehicles_{{key}}.pickle",
    log:
        f"{LOGS}/vehicles_{{key}}.log",
    benchmark:
        f"{BENCHMARKS}/vehicles_{{key}}.tsv"
    threads: 1
    resources:
        mem_mb=3000,
        runtime=15,
    params:
        settings=lambda wildcards: VEHICLES[wildcards.key],
    script:
        "../scripts/build_vehicles.py"
