//! A connection that authenticates carries tokens, and nothing else until its peer is trusted.

use crate::common::*;

fn authenticating() -> Config {
    Config { authenticates: true, ..Config::default() }
}

fn send_token(side: &mut Side, now: Instant, token: Vec<u8>) {
    side.connection().send_token(now, token.into());
}

fn tokens(side: &Side) -> Vec<&[u8]> {
    let tokens = side.events.iter().filter_map(|(_, event)| match event {
        Event::Token(token) => Some(&token[..]),
        _ => None,
    });
    tokens.collect()
}

#[test]
fn tokens_arrive_in_order_over_a_bad_link_whatever_the_message_limit_and_count_as_no_message() {
    let config = Config { max_message_size: 10, receive_window: Some(2048), ..authenticating() };
    let mut pair = Pair::connected(radio(), config, 1);
    let (now, sent) =
        (pair.now(), [message(1, MAX_TOKEN as usize), message(2, 30), message(3, 900)]);
    sent.iter().for_each(|token| send_token(&mut pair.client, now, token.clone()));
    pair.client.close(None);
    assert!(pair.run_until(secs(120), Pair::is_closed));
    assert!(tokens(&pair.server) == sent);
    assert_eq!(pair.client.connection().counters().messages, MessageCounts::default());
    assert_eq!(pair.server.connection().counters().messages, MessageCounts::default());
}

#[test]
fn no_message_leaves_or_enters_an_end_that_does_not_trust_its_peer() {
    let mut pair = Pair::connected(link(1000, 10), authenticating(), 1);
    let now = pair.now();
    let refused = pair.client.connection().send(now, message(0, 10).into(), &on(RS));
    assert_eq!(refused, Err(SendError::Unauthenticated));

    pair.client.connection().trust_peer();
    for (id, flow) in (0..).zip(Flow::ALL) {
        pair.client.send(message(id, 3000), &on(flow));
    }
    pair.run_for(secs(5));
    assert_eq!(ids(&pair.server), []);
    assert_eq!(pair.server.connection().statistics().receive_memory, 0);
}

#[test]
fn a_peer_can_send_only_so_many_tokens_and_an_anonymous_one_none() {
    for (config, size, most) in
        [(authenticating(), 10, 16), (authenticating(), 60_000, 2), (Config::default(), 10, 0)]
    {
        let mut pair = Pair::connected(link(10_000, 10), config, 1);
        let now = pair.now();
        (0..20).for_each(|id| send_token(&mut pair.client, now, message(id, size)));
        pair.run_for(secs(30));
        assert_eq!(tokens(&pair.server).len(), most);
    }
}

#[test]
fn the_channel_binding_is_the_same_at_both_ends_and_on_no_other_connection() {
    let bindings = |seed| {
        let mut pair = Pair::connected(link(1000, 10), authenticating(), seed);
        [&mut pair.client, &mut pair.server]
            .map(|it| it.connection().channel_binding().unwrap().to_vec())
    };
    let ([client, server], [other, _]) = (bindings(1), bindings(2));
    assert!(client == server && client != other && client.len() == 32);
}

#[test]
fn an_end_that_authenticates_meets_no_other_kind_and_both_are_told_why() {
    use ConnectionError::*;
    let classic = Config { wire: WirePolicy::Classic, ..Config::default() };
    for (client, server, told_client, told_server) in [
        (Config::default(), authenticating(), PeerWantsCredentials, Some(PeerIsAnonymous)),
        (authenticating(), Config::default(), PeerIsAnonymous, Some(PeerWantsCredentials)),
        (classic.clone(), authenticating(), WireMismatch, Some(WireMismatch)),
        (authenticating(), classic, WireMismatch, None),
    ] {
        let mut pair = Pair::new(link(1000, 10), client, server, 1);
        pair.dial(None);
        pair.run_for(secs(1));
        assert_eq!(error_of(&pair.client), Some(told_client));
        let turned_away = told_server.map(|error| Event::TurnedAway(pair.client.address, error));
        let events = pair.server.events.iter().map(|(_, event)| event.clone());
        assert_eq!(Vec::from_iter(events), Vec::from_iter(turned_away));
    }
}

#[test]
fn a_rejected_peer_is_told() {
    let mut pair = Pair::connected(link(1000, 10), authenticating(), 1);
    pair.server.connection().reject_peer();
    pair.run_for(ms(50));
    assert_eq!(error_of(&pair.client), Some(ConnectionError::PeerRejected));
}
