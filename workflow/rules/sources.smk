"""Where recordings come from. These rules run `study/source_jobs.py`."""


# One file of a public dataset, with its checksum checked.
use rule job as download with:
    input:
        checked_download,
    output:
        DOWNLOAD,
    wildcard_constraints:
        file="[^/]+",
    log:
        log_file("download/{file}"),
    benchmark:
        benchmark_file("download/{file}")
    localrule: True


# A simulated recording with its ground truth.
use rule job as simulate with:
    input:
        **needs(AT.simulated("{recording}"), "files"),
    output:
        directory(AT.simulated("{recording}")),
    log:
        log_file("simulate/{recording}"),
    benchmark:
        benchmark_file("simulate/{recording}")
    group:
        "recording"


# The recordings, chains and settings of a dataset, for tables, figures and the report.
use rule job as describe with:
    input:
        **needs(AT.study, "files"),
    output:
        AT.study,
    log:
        log_file("describe"),
    benchmark:
        benchmark_file("describe")
    localrule: True
