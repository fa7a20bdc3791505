# The hooks run the tools in .venv, so they are the versions that CI runs and need no network.
# Set up with: python scripts/environment.py all dev && .venv/bin/pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^src/
        # A change in one module can break the types of another, so the whole package is checked.
        pass_filenames: false
