site_name: astro3b
use_directory_urls: false  # so that the site also opens from a folder
theme:
  name: material
  font: false  # nothing is fetched from elsewhere
  features: [content.code.copy, navigation.sections]
markdown_extensions: [pymdownx.superfences, tables, {toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            filters: ["!^_"]
            inherited_members: true
            separate_signature: true
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Start:
      - Tutorial: tutorial.md
      - A worked mission: mission.md
      - A sail's halo orbits: sail.md
      - Gallery: gallery.md
      - The command line: cli.md
      - Conventions: conventions.md
  - Flying:
      - Models: models.md
      - Propagation: propagation.md
      - Events: events.md
      - Your own equations: own.md
      - Large sweeps: sweeps.md
  - Orbits:
      - Periodic orbits: orbits.md
      - Bifurcations: bifurcations.md
      - Tori: tori.md
      - Forced orbits: forced.md
      - Manifolds: manifolds.md
      - Connections: connections.md
      - Poincaré maps: maps.md
      - Coherent structures: lcs.md
  - Transfers:
      - From any orbit to any other: between.md
      - Tours of the moons: tours.md
      - Low thrust: thrust.md
      - To the Moon: transfers.md
      - Between planets: planets.md
      - The chaotic sea: chaos.md
      - Escape: escape.md
  - Missions:
      - Real dates: ephemeris.md
      - Forces, files and upkeep: missions.md
      - Figures and views: views.md
      - Files: files.md
  - Reference:
      - Theory: theory.md
      - Glossary: glossary.md
      - Validation: validation.md
      - Benchmarks: benchmarks.md
      - API reference: api.md
      - Architecture: architecture.md
