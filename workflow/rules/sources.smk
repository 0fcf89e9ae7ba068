"""Where recordings come from."""

DOWNLOAD = (PLAN.sources.downloads / "{dataset}/{file}").as_posix()
SIMULATED = PATHS.simulated("{recording}")


rule download:
    """One file of a public dataset, with its checksum checked."""
    input:
        inputs_of(DOWNLOAD),
    output:
        verbatim(DOWNLOAD),
    wildcard_constraints:
        file="[^/]+",
    log:
        log_file("download/{file}"),
    params:
        job=planned_job,
    localrule: True
    resources:
        **RESOURCES,
    conda:
        ENVIRONMENT
    shell:
        call("fhrpipe.study.source_jobs:download")


rule simulate:
    """A simulated recording with its ground truth."""
    input:
        inputs_of(SIMULATED),
    output:
        directory(verbatim(SIMULATED)),
    log:
        log_file("simulate/{recording}"),
    params:
        job=planned_job,
    group:
        on_cluster("recording")
    resources:
        **RESOURCES,
    conda:
        ENVIRONMENT
    shell:
        call("fhrpipe.study.source_jobs:simulate")


rule describe:
    """The recordings, chains and settings of a dataset, for tables, figures and the report."""
    input:
        inputs_of(PATHS.study),
    output:
        verbatim(PATHS.study),
    log:
        log_file("describe"),
    params:
        job=planned_job,
    localrule: True
    resources:
        **RESOURCES,
    conda:
        ENVIRONMENT
    shell:
        call("fhrpipe.study.source_jobs:describe")
