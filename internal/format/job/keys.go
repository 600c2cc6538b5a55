package job

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// Keys returns a name for each layer that covers its packages and every layer below it.
func (r Root) Keys() []string {
	keys := make([]string, len(r.Layers))
	parent := string(r.Format)
	for i, layer := range r.Layers {
		text := []byte(parent + "\n")
		for _, p := range layer.Packages {
			text = fmt.Appendf(text, "%s %t\n", p.SHA256, p.Preinstall)
		}
		sum := sha256.Sum256(text)
		parent = hex.EncodeToString(sum[:16])
		keys[i] = parent
	}
	return keys
}
