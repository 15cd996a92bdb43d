"""What the library was built with."""
import ctypes

from ._library import BUILD, library


def show_config() -> None:
    """Prints the versions, and for each missing package what is lost and how to get it. PETSc is not started."""
    text = ctypes.c_char_p()
    library.TSCSPGetConfiguration(ctypes.byref(text))
    print(f"{(text.value or b'').decode(errors='replace')}PETSc is in {BUILD['home']}")
