name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

concurrency: release

jobs:
  ci:
    name: CI
    uses: ./.github/workflows/ci.yml

  publish:
    name: Publish
    needs: ci
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    environment: npm
    permissions:
      id-token: write # for provenance
    steps:
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/download-artifact@v7
        with:
          name: tarballs
      - name: Publish the addons, and then the package that needs them
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#https:}:_authToken" "$NODE_AUTH_TOKEN"
          version=${GITHUB_REF_NAME#v}
          if [ ! -f "mockets-$version.tgz" ]; then
            echo "::error::The tag $GITHUB_REF_NAME is not the version in package.json."
            exit 1
          fi
          tag=latest
          [[ $version != *-* ]] || tag=next
          for tarball in mockets-addon-*.tgz "mockets-$version.tgz"; do
            name=$(tar -xOf "$tarball" package/package.json | jq -r .name)
            # So that a run which failed half way can be repeated.
            if published=$(npm view "$name@$version" version 2>/dev/null) && [ -n "$published" ]; then
              continue
            fi
            npm publish "./$tarball" --provenance --access public --tag "$tag"
          done
