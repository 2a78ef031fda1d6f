# conda env create -f environment.yml && conda activate genfolio && jupyter lab notebooks
name: genfolio
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9.13
  - charset-normalizer>=3.3
  - clarabel>=0.11
  - cvxpy>=1.8.2
  - highspy>=1.12
  - ipydatagrid>=1.4
  - ipykernel>=6.29,<7
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - matplotlib>=3.10
  - nbval>=0.11
  - numpy>=2.1
  - pandas>=3.0
  - pydantic>=2.8
  - scipy>=1.16
  - seaborn>=0.13
  - tqdm>=4.66
  - xlrd>=2.0
  - xlsxwriter>=3.2
  - pip
  - pip:
      - cvxcla>=2.7
      - python-calamine>=0.6.2
      - -e .
