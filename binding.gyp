{
  "targets": [
    {
      "target_name": "lmview",
      "sources": [
        "src/addon.cc",
        "src/catalog.cc",
        "src/claims.cc",
        "src/context.cc",
        "src/cursor.cc",
        "src/env_calls.cc",
        "src/errors.cc",
        "src/lender.cc",
        "src/mapping.cc",
        "src/memory_calls.cc",
        "src/notifier.cc",
        "src/read_calls.cc",
        "src/registry.cc",
        "src/shared_env.cc",
        "src/task_calls.cc",
        "src/txn.cc",
        "src/txn_calls.cc",
        "src/unlocked_readers.cc",
        "src/write_calls.cc",
        "src/writer.cc"
      ],
      "dependencies": ["deps/lmdb.gyp:lmdb"],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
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
          "sources": ["src/platform_windows.cc"],
          "defines": ["NOMINMAX"],
          "defines!": ["_HAS_EXCEPTIONS=0"]
        }, {
          "sources": ["src/platform_posix.cc"]
        }]
      ]
    }
  ]
}
