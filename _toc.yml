format: jb-book
root: book/welcome
parts:
  - caption: The linear filter
    numbered: 1
    chapters:
      - file: notebooks/01_first_filter
        sections: [file: notebooks/exercises/sheet01]
      - file: notebooks/02_deriving_the_filter
        sections: [file: notebooks/exercises/sheet02]
      - file: notebooks/03_drone
        sections: [file: notebooks/exercises/sheet03]
      - file: notebooks/04_real_data
        sections: [file: notebooks/exercises/sheet04]
  - caption: Nonlinear models
    numbered: 1
    chapters:
      - file: notebooks/05_tracking_3d
        sections: [file: notebooks/exercises/sheet05]
      - file: notebooks/06_sigma_points
        sections: [file: notebooks/exercises/sheet06]
  - caption: Learning the model
    numbered: 1
    chapters:
      - file: notebooks/07_em
        sections: [file: notebooks/exercises/sheet07]
      - file: notebooks/08_variational
        sections: [file: notebooks/exercises/sheet08]
  - caption: Filters and networks
    numbered: 1
    chapters:
      - file: notebooks/09_deep_filtering
        sections: [file: notebooks/exercises/sheet09]
      - file: notebooks/10_deep_kalman_filter
        sections: [file: notebooks/exercises/sheet10]
      - file: notebooks/11_dkf_in_practice
        sections: [file: notebooks/exercises/sheet11]
      - file: notebooks/12_tl_kf
        sections: [file: notebooks/exercises/sheet12]
      - file: notebooks/13_learning_through_the_filter
        sections: [file: notebooks/exercises/sheet13]
  - caption: The wider view
    numbered: 1
    chapters:
      - file: notebooks/14_relatives
        sections: [file: notebooks/exercises/sheet14]
      - file: notebooks/15_choosing
        sections: [file: notebooks/exercises/sheet15]
  - caption: From the field
    numbered: 1
    chapters:
      - file: notebooks/16_sensor_fusion
        sections: [file: notebooks/exercises/sheet16]
      - file: notebooks/17_many_targets
        sections: [file: notebooks/exercises/sheet17]
  - caption: Background
    chapters:
      - file: notebooks/background/variance
      - file: notebooks/background/covariance
      - file: notebooks/background/matrices
      - file: notebooks/background/jacobians
      - file: notebooks/background/tensors
  - caption: Using the course
    chapters:
      - file: book/students
      - file: book/browser
      - file: book/installing
      - file: book/teachers
      - file: book/marking
      - file: book/contributing
  - caption: Reference
    chapters:
      - file: book/textbook
      - file: book/notation
      - file: book/glossary
      - file: book/equation_numbers
      - file: book/reference
      - file: book/own_data
      - file: book/speed
      - file: book/bibliography
