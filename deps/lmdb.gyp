{
  "variables": {
    "lmdb_dir": "<!(node choose-lmdb.js)"
  },
  "targets": [
    {
      "target_name": "lmdb",
      "type": "static_library",
      # extensions.c includes mdb.c and midl.c, whose private structures it needs.
      "sources": ["../src/lmdb/extensions.c", "lz4/lz4.c"],
      "include_dirs": ["<(lmdb_dir)"],
      "direct_dependent_settings": {"include_dirs": ["<(lmdb_dir)", "lz4"]},
      "defines": ["LZ4LIB_VISIBILITY="],
      "cflags": ["-fvisibility=hidden", "-fPIC", "-fno-strict-aliasing"],
      "xcode_settings": {
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "OTHER_CFLAGS": ["-fno-strict-aliasing"]
      },
      "conditions": [
        ["OS=='win'", {"link_settings": {"libraries": ["advapi32.lib"]}}]
      ]
    }
  ]
}
