"""What is made of the stages. `study/products.py` says which stores each of these reads."""

TRACES, STRIPS = f"{FOLDER}/traces/index.csv", f"{FOLDER}/strips/index.csv"
REPORT = f"{FOLDER}/report.html"


rule scores:
    """Every figure of merit, for each recording, lead and chain."""
    input:
        inputs_of(PATHS.scores),
    output:
        directory(verbatim(PATHS.scores)),
    log:
        log_file("scores"),
    params:
        job=planned_job,
    resources:
        **RESOURCES,
    conda:
        ENVIRONMENT
    shell:
        call("fhrpipe.study.summary:write_scores_and_summary")


rule trace_files:
    """The rate, beats and reading of each recording and chain, beside their index."""
    input:
        inputs_of(TRACES),
    output:
        verbatim(TRACES),
    log:
        log_file("tables/traces"),
    params:
        job=planned_job,
    group:
        on_cluster("tables")
    resources:
        **RESOURCES,
    conda:
        ENVIRONMENT
    shell:
        call("fhrpipe.outputs.tables.traces:write")


rule report_page:
    """The results, strips and ECG as one page."""
    input:
        inputs_of(REPORT),
    output:
        verbatim(REPORT),
    log:
        log_file("report/page"),
    params:
        job=planned_job,
    group:
        on_cluster("figures")
    resources:
        **RESOURCES,
    conda:
        ENVIRONMENT
    shell:
        call("fhrpipe.outputs.report.dataset:write_report")


rule strips:
    """Each recording's strip as a PDF at paper scale, beside their index."""
    input:
        inputs_of(STRIPS),
    output:
        verbatim(STRIPS),
    log:
        log_file("report/strips"),
    params:
        job=planned_job,
    group:
        on_cluster("figures")
    resources:
        **RESOURCES,
    conda:
        ENVIRONMENT
    shell:
        call("fhrpipe.outputs.report.dataset:write_strips")


# No job has these folders as its output, since users keep files in them. Each is a target by name.
for folder in expand(f"{FOLDER}/{{kind}}", dataset=PLAN.sources.chosen, kind=["traces", "strips"]):

    rule:
        name:
            folder
        localrule: True
        input:
            verbatim(f"{folder}/index.csv"),


rule folder_as_input:
    """Never runs: it tells a rule that reads one of those folders to name its index instead."""
    input:
        refuse_folder_as_input,
    output:
        verbatim(f"{FOLDER}/{{kind,traces|strips}}"),


# One rule for each table and figure of `study/products.py`, which names its function.
for each in product_rules(JOBS, FOLDER):

    rule:
        name:
            each.name
        input:
            inputs_of(each.outputs[0]),
        output:
            with_caption(each),
        log:
            log_file(each.place, each.folder),
        params:
            job=planned_job,
        group:
            on_cluster("tables" if each.kind == "tables" else "figures")
        resources:
            **RESOURCES,
        conda:
            ENVIRONMENT
        shell:
            call("{params.job.function}")
