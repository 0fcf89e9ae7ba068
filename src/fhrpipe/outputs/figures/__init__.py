"""The figures of a recording and of a dataset, drawn from the stored stages.

A chain is one way from the ECG to a heart rate: a method, with the maternal ECG canceller and the
denoising that precede it. A run, here, is one chain's result for one fetus of one recording
(`sources.ChainRun`). A figure is narrow if it is drawn for one column of a journal.
"""
