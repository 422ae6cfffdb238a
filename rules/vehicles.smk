from pypsa_v2g.config import VehiclesConfig


def vehicles_mem_mb(wildcards):
    car = VehiclesConfig(**VEHICLES[wildcards.key])
    # A user's file does not tell its cars before it is read.
    return 3000 if car.files else memory.request_mb(memory.vehicles_mb(car, CONFIG.inputs.hours))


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
        mem_mb=vehicles_mem_mb,
        runtime=15,
    params:
        settings=lambda wildcards: VEHICLES[wildcards.key],
    script:
        "../scripts/build_vehicles.py"
