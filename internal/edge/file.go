package edge

import (
	"io"
	"net/http"
	"time"

	"github.com/packhouse-build/packhouse/internal/blob"
)

// ServeFile answers with content whose headers are set, or redirects to the store that has it.
func ServeFile(w http.ResponseWriter, r *http.Request, content io.ReadSeeker) {
	h := w.Header()
	// A link is for GET alone. Clients repeat their login at the new address, where a store refuses it.
	if stored, ok := content.(blob.Linker); ok && r.Method == http.MethodGet && r.Header.Get("Authorization") == "" && r.Header.Get("If-None-Match") == "" {
		if link := stored.Link(h.Get("Content-Type"), h.Get("Content-Disposition")); link != "" {
			h.Set("Cache-Control", "no-store")
			h.Del("ETag")
			http.Redirect(w, r, link, http.StatusFound)
			return
		}
	}
	http.ServeContent(w, r, "", time.Time{}, content)
}
