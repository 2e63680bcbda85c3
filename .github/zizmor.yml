rules:
  unpinned-uses:
    config:
      policies:
        # GitHub's own actions are as trusted as the runners. Any other needs a commit's hash.
        actions/*: ref-pin
        "*": hash-pin
  # It asks for a newer way to name a workflow of this repository. The old way is as safe.
  self-repository:
    disable: true
