rule download:
    output:
        ensure(f"{CONFIG.inputs.cache}/{{file}}", sha256=lambda wildcards: DOWNLOADS[wildcards.file].sha256),
    log:
        f"{CONFIG.inputs.cache}/logs/{{file}}.log",
    benchmark:
        f"{CONFIG.inputs.cache}/logs/{{file}}.tsv"
    wildcard_constraints:
        file="|".join(map(re.escape, DOWNLOADS)) or "none",
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
        runtime=30,
    params:
        sha256=lambda wildcards: DOWNLOADS[wildcards.file].sha256,
        # Snakemake does not watch a param that takes `output`, so a reworded credit fetches nothing again.
        source=lambda wildcards, output: vars(DOWNLOADS[wildcards.file]),
    script:
        "../scripts/download.py"
