format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/dangl_zechner
        title: "Dangl–Zechner: firms that recapitalise"
      - file: book/dangl_zechner_slides
        title: "Dangl–Zechner: the slides"
      - file: book/huang_ju_ouyang
        title: "Huang–Ju–Ou-Yang: stochastic rates"
      - file: book/gruene_semmler_bernard
        title: "Grüne–Semmler–Bernard: debt capacity"
  - caption: Across the papers
    chapters:
      - file: book/models
      - file: book/exhibits
      - file: book/own_firms
  - caption: Reference
    chapters:
      - file: book/reference/library
      - file: book/reference/files
      - file: book/reference/limits
      - file: book/reference/speed
      - file: book/reference/running
      - file: book/reference/bibliography
