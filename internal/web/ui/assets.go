package ui

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
)

//go:embed assets
var assetFiles embed.FS

// asset is a file whose address changes with its content, so that browsers keep it for good.
type asset struct {
	path, contentType string
	content           []byte
}

func newAsset(name, contentType string, content []byte) asset {
	return asset{fmt.Sprintf("/static/%.6x/%s", sha256.Sum256(content), name), contentType, content}
}

type assets struct{ style, script, icon asset }

// bundle joins the style and script of the areas to the common ones.
func bundle(areas []Area) *assets {
	own, _ := fs.Sub(assetFiles, "assets")
	join := func(name string) (all []byte) {
		for _, area := range append([]Area{{Files: own}}, areas...) {
			if area.Files != nil {
				content, _ := fs.ReadFile(area.Files, name)
				all = append(all, content...)
			}
		}
		return all
	}
	return &assets{
		style:  newAsset("style.css", "text/css; charset=utf-8", join("style.css")),
		script: newAsset("script.js", "text/javascript; charset=utf-8", join("script.js")),
		icon:   newAsset("icon.svg", "image/svg+xml", join("icon.svg")),
	}
}

func (a *assets) register(mux *http.ServeMux) {
	for _, file := range []asset{a.style, a.script, a.icon} {
		mux.HandleFunc("GET "+file.path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
			w.Header().Set("X-Content-Type-Options", "nosniff")
			answer{status: http.StatusOK, contentType: file.contentType, body: file.content}.write(w, r)
		})
	}
}
