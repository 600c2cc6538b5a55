package notify

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
)

// What OBS's bots expect.
const (
	DefaultExchange = "pubsub"
	DefaultPrefix   = "opensuse.obs"
)

// brokerTime bounds connecting, and one batch with its confirmations.
const brokerTime = 30 * time.Second

// Broker is an AMQP 0-9-1 server.
type Broker struct {
	url              *url.URL
	exchange, prefix string
	reader           string
}

var brokerName = regexp.MustCompile(`^[\w:-]+(\.[\w:-]+)*$`)

// NewBroker checks what an operator has given. The bus is told what the account reader may read,
// or with none what everybody may. Errors do not repeat the address, which may hold a password.
func NewBroker(address, exchange, prefix, reader string) (*Broker, error) {
	u, err := url.Parse(address)
	if err == nil {
		_, err = amqp.ParseURI(address)
	}
	if err != nil || u.Hostname() == "" {
		return nil, errors.New("the broker's address must be amqp://USER:PASSWORD@HOST[:PORT][/VHOST], or the same with amqps")
	}
	for _, name := range []string{exchange, prefix} {
		if len(name) > 200 || !brokerName.MatchString(name) {
			return nil, fmt.Errorf("an exchange or a prefix is up to 200 letters, digits, hyphens and dots, not %.60q", name)
		}
	}
	return &Broker{u, exchange, prefix, reader}, nil
}

func (b *Broker) String() string {
	return fmt.Sprintf("%s://%s%s, exchange %s, keys %s.*", b.url.Scheme, b.url.Host, b.url.EscapedPath(), b.exchange, b.prefix)
}

// link is a connection to the broker, on which each message is confirmed.
type link struct {
	channel *amqp.Channel
	closed  chan *amqp.Error
	// cut ends it at once, whatever is waiting for it.
	cut context.CancelFunc
}

// connect returns a link that lasts until life ends.
func (b *Broker) connect(life context.Context) (_ *link, err error) {
	life, cut := context.WithCancel(life)
	defer time.AfterFunc(brokerTime, cut).Stop()
	defer func() {
		if err != nil {
			cut()
		}
	}()
	conn, err := amqp.DialConfig(b.url.String(), amqp.Config{
		Properties: amqp.Table{"product": "Packhouse", "connection_name": "Packhouse"},
		Dial:       func(_, address string) (net.Conn, error) { return dial(life, address) },
	})
	if err != nil {
		return nil, err
	}
	channel, err := conn.Channel()
	if err != nil {
		return nil, err
	}
	// An exchange that is there stays as it is, and takes no right to configure.
	if channel.ExchangeDeclarePassive(b.exchange, amqp.ExchangeTopic, true, false, false, false, nil) != nil {
		if channel, err = conn.Channel(); err == nil {
			err = channel.ExchangeDeclare(b.exchange, amqp.ExchangeTopic, true, false, false, false, nil)
		}
	}
	if err == nil {
		err = channel.Confirm(false)
	}
	if err != nil {
		return nil, err
	}
	return &link{channel, channel.NotifyClose(make(chan *amqp.Error, 1)), cut}, nil
}

// dial returns a connection that is closed when ctx ends.
func dial(ctx context.Context, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = conn.Close() })
	}
	return conn, err
}

// message is one for the bus.
type message struct {
	key string
	amqp.Publishing
}

// publish sends messages in order, and returns for each whether the broker has taken it. After an
// error that ends with the last one up to which it has taken all.
func (l *link) publish(exchange string, messages []message) (taken []bool, err error) {
	timer := time.AfterFunc(brokerTime, l.cut)
	var pending []*amqp.DeferredConfirmation
	for _, m := range messages {
		var c *amqp.DeferredConfirmation
		if c, err = l.channel.PublishWithDeferredConfirm(exchange, m.key, false, false, m.Publishing); err != nil {
			break
		}
		pending = append(pending, c)
	}
	for _, c := range pending {
		taken = append(taken, c.Wait())
	}
	switch inTime := timer.Stop(); {
	case !inTime:
		err = fmt.Errorf("the broker has not answered in %s; it may be short of memory or disk", brokerTime)
	case l.channel.IsClosed():
		err = amqp.ErrClosed
		if cause := <-l.closed; cause != nil {
			err = cause
		}
	case err == nil:
		return taken, nil
	}
	return taken[:slices.Index(append(taken, false), false)], err
}
