# Every estimator on both labelled sets, the ladders, the mixtures, twins and signals with no fetus.
# None of them has a thoracic lead. The figures are in results/benchmark/tables/accuracy.md.
dataset:
  - adfecgdb
  - cinc2013-set-a
  - noise-ladder
  - motion-ladder
  - mixtures
  - artefacts
  - unusual-fetus
  - twins
  - no-fetus
  - artefacts-no-fetus
overview: benchmark
cancellers: [template]
methods: [track, "track:live", nmf, "nmf:continuous", pan-tompkins, hilbert, wavelet, matched-filter]
each_lead: ["track:default"]
keep_spectrograms: false
