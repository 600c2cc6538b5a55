//go:build bench

package bench

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/packhouse-build/packhouse/internal/fixture/rabbit"
	"github.com/packhouse-build/packhouse/internal/notify"
	"github.com/packhouse-build/packhouse/internal/server"
)

// BenchmarkNotify times commits on a server whose bus is RabbitMQ, in turns with a server that has
// none, and then how long a commit takes to reach a consumer.
func BenchmarkNotify(b *testing.B) {
	broker := rabbit.New(b)
	channel := broker.Start()
	check(b, channel.ExchangeDeclare(notify.DefaultExchange, "topic", true, false, false, false, nil))
	queue, err := channel.QueueDeclare("", false, true, true, false, nil)
	check(b, err)
	check(b, channel.QueueBind(queue.Name, "#.package.commit", notify.DefaultExchange, false, nil))
	messages, err := channel.Consume(queue.Name, "", true, false, false, false, nil)
	check(b, err)
	bus, err := notify.NewBroker(broker.URL, notify.DefaultExchange, notify.DefaultPrefix, "")
	check(b, err)
	with, without := newSubject(b, server.Options{Outlets: notify.Outlets{Bus: bus}}), newSubject(b, server.Options{})
	with.putProject(benchProject, "")
	without.putProject(benchProject, "")
	revisions := map[*subject]int{}
	commit := func(s *subject) {
		revisions[s]++
		s.commit("plum", map[string]string{"notes": fmt.Sprint(revisions[s])})
	}
	hear := func() {
		for m := range messages {
			if strings.Contains(string(m.Body), fmt.Sprintf(`"rev":"%d"`, revisions[with])) {
				return
			}
		}
		b.Fatal("the broker has gone")
	}

	// A run is long enough for sending to go on beside it.
	b.Run("commits", func(b *testing.B) {
		const runs, commits = 5, 300
		times := map[*subject][]time.Duration{}
		for range runs {
			for _, s := range []*subject{without, with} {
				start := time.Now()
				for range commits {
					commit(s)
				}
				times[s] = append(times[s], time.Since(start)/commits)
			}
			hear()
		}
		report(b, medianMillis(times[with])/1000, map[string]float64{"nobus": medianMillis(times[without]) / 1000})
	})
	b.Run("latency", func(b *testing.B) {
		var times []time.Duration
		for range 11 {
			start := time.Now()
			commit(with)
			hear()
			times = append(times, time.Since(start))
		}
		report(b, medianMillis(times)/1000, nil)
	})
}
