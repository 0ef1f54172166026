{
  "targets": [
    {
      "target_name": "lmview",
      "sources": [
        "src/base/errors.cc",
        "src/base/packing.cc",
        "src/binding/addon.cc",
        "src/binding/context.cc",
        "src/binding/env_calls.cc",
        "src/binding/errand.cc",
        "src/binding/index_calls.cc",
        "src/binding/memory_calls.cc",
        "src/binding/notifier.cc",
        "src/binding/packing_calls.cc",
        "src/binding/query_calls.cc",
        "src/binding/read_calls.cc",
        "src/binding/task_calls.cc",
        "src/binding/txn_calls.cc",
        "src/binding/write_calls.cc",
        "src/index/build.cc",
        "src/index/definition.cc",
        "src/index/entries.cc",
        "src/index/index_set.cc",
        "src/index/intervals.cc",
        "src/index/lookup.cc",
        "src/index/planner.cc",
        "src/index/route.cc",
        "src/index/shortcuts.cc",
        "src/index/upkeep.cc",
        "src/query/collector.cc",
        "src/query/evaluator.cc",
        "src/query/fields.cc",
        "src/query/grouper.cc",
        "src/query/lockstep.cc",
        "src/query/page.cc",
        "src/query/parallel.cc",
        "src/query/pool.cc",
        "src/query/prefilter.cc",
        "src/query/program.cc",
        "src/query/search.cc",
        "src/query/sorter.cc",
        "src/query/sums.cc",
        "src/query/text.cc",
        "src/query/value.cc",
        "src/query/wire.cc",
        "src/store/catalog.cc",
        "src/store/claims.cc",
        "src/store/cursor.cc",
        "src/store/lender.cc",
        "src/store/mapping.cc",
        "src/store/named_tree.cc",
        "src/store/registry.cc",
        "src/store/shared_env.cc",
        "src/store/table.cc",
        "src/store/txn.cc",
        "src/store/unlocked_readers.cc",
        "src/store/walk.cc",
        "src/store/writer.cc"
      ],
      "dependencies": ["deps/lmdb.gyp:lmdb"],
      "include_dirs": ["src", "<!(node -p \"require('node-addon-api').include_dir\")"],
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
