"""How each limit is put to the scheduler: cuts from cheap models, corrected by what ANDES measured."""
