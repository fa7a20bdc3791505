name: napari-anomalous-diffusion
display_name: Anomalous diffusion
categories: [Measurement]
contributions:
  commands:
    - id: napari-anomalous-diffusion.steps
      title: Anomalous diffusion analysis
      python_name: napari_anomalous_diffusion.gui.docks.analysis:StepsDock
    - id: napari-anomalous-diffusion.results
      title: Anomalous diffusion results
      python_name: napari_anomalous_diffusion.gui.docks.results:ResultsDock
    - id: napari-anomalous-diffusion.plan
      title: Plan a tracking experiment
      python_name: napari_anomalous_diffusion.gui.docks.plan:PlanDock
    - id: napari-anomalous-diffusion.read
      title: Open tracks
      python_name: napari_anomalous_diffusion.gui.plugin_io:get_reader
    - id: napari-anomalous-diffusion.write
      title: Save tracks as CSV
      python_name: napari_anomalous_diffusion.gui.plugin_io:write_layer
    - id: napari-anomalous-diffusion.sample_movie
      title: Simulated movie with tracks
      python_name: napari_anomalous_diffusion.gui.samples:movie
    - id: napari-anomalous-diffusion.sample_nucleus
      title: Simulated nucleus
      python_name: napari_anomalous_diffusion.gui.samples:nucleus
    - id: napari-anomalous-diffusion.sample_discrete
      title: Three populations
      python_name: napari_anomalous_diffusion.gui.samples:paper_discrete
    - id: napari-anomalous-diffusion.sample_continuous
      title: A continuous population
      python_name: napari_anomalous_diffusion.gui.samples:paper_continuous
  widgets:
    - command: napari-anomalous-diffusion.steps
      display_name: Analysis
    - command: napari-anomalous-diffusion.results
      display_name: Results
    - command: napari-anomalous-diffusion.plan
      display_name: Plan an experiment
  menus:
    napari/layers/measure:
      - command: napari-anomalous-diffusion.steps
    napari/layers/track:
      - command: napari-anomalous-diffusion.steps
    napari/layers/visualize:
      - command: napari-anomalous-diffusion.results
  readers:
    - command: napari-anomalous-diffusion.read
      filename_patterns: [
        "*.csv", "*.tsv", "*.txt", "*.trc", "*.xlsx", "*.xls", "*.xml", "*.mat", "*.mdf", "*.h5",
        "*.hdf5", "*.pmx", "*.npy", "*.npz", "*.parquet", "*.feather", "*.zip", "*.geff", "*.zarr",
        "*.csv.gz", "*.txt.gz", "*.xml.gz", "*result.json",
      ]
      accepts_directories: true
  writers:
    - command: napari-anomalous-diffusion.write
      display_name: Tracks with calibration
      layer_types: [tracks]
      filename_extensions: [.csv]
  sample_data:
    - command: napari-anomalous-diffusion.sample_movie
      key: movie
      display_name: Movie with tracks (2-D, two populations)
    - command: napari-anomalous-diffusion.sample_nucleus
      key: nucleus
      display_name: Simulated nucleus (2-D, bound and free molecules)
    - command: napari-anomalous-diffusion.sample_discrete
      key: discrete
      display_name: The paper's three populations (1-D)
    - command: napari-anomalous-diffusion.sample_continuous
      key: continuous
      display_name: The paper's continuous population (1-D)
