"""When to localize (Williams, Torshizi and Tokekar): an AUV that gets GPS only by surfacing."""
