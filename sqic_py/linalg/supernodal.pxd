from sqic_py.linalg.ldl cimport LDL, EliminationTree


# A factorization ready for numbers: supernodal where the columns of L are long, else simplicial.
cdef LDL make_ldl(EliminationTree tree)
