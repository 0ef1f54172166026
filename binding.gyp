{
  "targets": [
    {
      "target_name": "lmview",
      "sources": [
        "src/base/errors.cc",
        "src/base/compression.cc",
        "src/binding/all.cc",
        "src/exec/all.cc",
        "src/format/all.cc",
        "src/index/all.cc",
        "src/store/all.cc"
      ],
      "dependencies": ["deps/lmdb.gyp:lmdb"],
      "include_dirs": ["src", "deps/unicode", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": [
        "NAPI_VERSION=8",
        "NAPI_CPP_EXCEPTIONS",
        "NODE_ADDON_API_DISABLE_DEPRECATED",
        "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"
      ],
      "cflags!": ["-fno-exceptions"],
      # Without RTTI, make_shared needs a newer libstdc++ than Node does.
      "cflags_cc!": ["-fno-exceptions", "-fno-rtti"],
      "cflags_cc": ["-fvisibility=hidden", "-fvisibility-inlines-hidden"],
      "xcode_settings": {
        "GCC_ENABLE_CPP_EXCEPTIONS": "YES",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "MACOSX_DEPLOYMENT_TARGET": "11.0"
      },
      "msvs_settings": {"VCCLCompilerTool": {"ExceptionHandling": 1}},
      "conditions": [
        # nodelete: our threads and pinned strings can outlive the worker that loaded the addon.
        ["OS=='linux'", {"ldflags": ["-Wl,-z,nodelete"]}],
        ["OS=='win'", {
          "sources": ["src/base/platform_windows.cc"],
          "defines": ["NOMINMAX"],
          "defines!": ["_HAS_EXCEPTIONS=0"]
        }, {
          "sources": ["src/base/platform_posix.cc"]
        }]
      ]
    }
  ]
}
