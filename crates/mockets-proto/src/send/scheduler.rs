//! Decides which message sends next.
//!
//! Messages with something to send stand in lanes, oldest first. A sequenced flow is one lane,
//! running at the highest priority in it; an unsequenced flow has a lane for each priority. Only
//! the heads of lanes compete, so a choice costs nothing that grows with the queue.

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::message::{Age, Message, MessageKey};
use crate::collections::{QueueMap, Tally};
use crate::message::{Flow, Priority};

/// More overtakes than this lift any priority above any other.
const REMEMBERED_OVERTAKES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Begin,
    Continue,
    Resend,
}

/// A message that would like to send.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub(crate) flow: Flow,
    pub(crate) step: Step,
    pub(crate) size: u32,
    /// The priority it runs at, which may be above its own.
    pub(crate) priority: Priority,
}

/// Whether the wire can send from a message now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SendPermit {
    Go,
    /// Not yet, and others may go meanwhile.
    StandAside,
    /// Not until the peer has room, which lesser messages must not take first.
    NoRoom,
}

/// Orders competitors: the higher priority, then the older.
type Rank = (u32, Reverse<Age>);

#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    pub(super) key: MessageKey,
    rank: Rank,
    lane: usize,
    pub(super) won_by_aging: bool,
}

/// Sorts the sequenced lanes first, whose priority varies, and then the rest from the highest down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct LaneId {
    priority: Option<Reverse<Priority>>,
    flow: Flow,
}

impl LaneId {
    fn of(&Message { flow, priority, .. }: &Message) -> Self {
        Self { priority: (!flow.is_sequenced()).then_some(Reverse(priority)), flow }
    }
}

#[derive(Debug)]
struct Lane {
    id: LaneId,
    /// The age of the oldest message.
    head: Age,
    /// Kept apart from `fresh`, so that a message that cannot begin hides none that has begun.
    started: QueueMap<MessageKey>,
    fresh: QueueMap<MessageKey>,
    priorities: Tally,
    /// The aging points of the head, and that head's age.
    points: Option<(Age, u32)>,
}

impl Lane {
    fn new(id: LaneId) -> Self {
        let (started, fresh, priorities) = Default::default();
        Self { id, head: Age::MAX, started, fresh, priorities, points: None }
    }

    fn insert(&mut self, key: MessageKey, message: &Message) {
        self.queue_for(message).insert(message.age, key);
        self.priorities.add(message.priority, 1);
        self.head = self.head.min(message.age);
    }

    fn remove(&mut self, message: &Message) {
        self.queue_for(message).remove(message.age);
        self.priorities.subtract(message.priority, 1);
        self.head = self.first().map_or(Age::MAX, |(age, _)| age);
    }

    fn first(&self) -> Option<(Age, MessageKey)> {
        [self.started.first(), self.fresh.first()].into_iter().flatten().min_by_key(|&(age, _)| age)
    }

    fn queue_for(&mut self, message: &Message) -> &mut QueueMap<MessageKey> {
        if message.is_started() { &mut self.started } else { &mut self.fresh }
    }

    /// The common case, made short: the head of the only lane, if it may go.
    fn lone_choice(&self, permit: &impl Fn(MessageKey, Priority) -> SendPermit) -> Option<Choice> {
        let (age, key) = self.first()?;
        let priority = self.priorities.highest()?;
        let rank = (priority.into(), Reverse(age));
        (permit(key, priority) == SendPermit::Go).then_some(Choice {
            key,
            rank,
            lane: 0,
            won_by_aging: false,
        })
    }

    /// How often younger messages have overtaken the head while it had something to send.
    fn head_points(&self, overtakers: &VecDeque<Age>) -> u32 {
        let head = self.head;
        match self.points {
            Some((age, points)) if age == head => points,
            _ if self.fresh.first().is_some_and(|(age, _)| age == head) => {
                (overtakers.len() - overtakers.partition_point(|&age| age <= head)) as u32
            }
            _ => 0,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Scheduler {
    /// In the order of their ids.
    lanes: Vec<Lane>,
    /// While any cross-sequenced message is here, the two sequenced lanes move as one.
    cross_sequenced: usize,
    /// The ages of the youngest messages that overtook another, ascending. A message that becomes
    /// a head reads its points off this, so that aging never has to visit the whole queue.
    overtakers: VecDeque<Age>,
    /// The last packet began with a turn won by aging.
    just_aged: bool,
}

impl Scheduler {
    pub(super) fn is_empty(&self) -> bool {
        self.lanes.is_empty()
    }

    pub(super) fn has_one_lane(&self) -> bool {
        self.lanes.len() == 1
    }

    pub(super) fn highest_priority(&self) -> Option<Priority> {
        self.lanes.iter().filter_map(|lane| lane.priorities.highest()).max()
    }

    pub(super) fn lowest_lane_priority(&self) -> Option<Priority> {
        self.lanes.iter().filter_map(|lane| lane.priorities.highest()).min()
    }

    /// The messages that could go next. One that has not begun comes with its lane's youngest.
    pub(super) fn heads(&self) -> impl Iterator<Item = (MessageKey, Option<MessageKey>)> {
        self.lanes.iter().flat_map(|Lane { started, fresh, .. }| {
            let started = started.first().map(|(_, key)| (key, None));
            started.into_iter().chain(fresh.first().map(|(_, key)| (key, fresh.last())))
        })
    }

    pub(super) fn insert(&mut self, key: MessageKey, message: &Message) {
        let id = LaneId::of(message);
        let index = self.find(id).unwrap_or_else(|index| {
            self.lanes.insert(index, Lane::new(id));
            index
        });
        self.lanes[index].insert(key, message);
        self.cross_sequenced += usize::from(message.cross_sequenced);
    }

    pub(super) fn remove(&mut self, message: &Message) {
        let index = self.find(LaneId::of(message)).expect("a message with work has a lane");
        let lane = &mut self.lanes[index];
        lane.remove(message);
        self.cross_sequenced -= usize::from(message.cross_sequenced);
        if lane.priorities.highest().is_none() {
            self.lanes.remove(index);
        }
    }

    /// Notes that the chosen message has begun and has more to send.
    pub(super) fn mark_started(&mut self, choice: Choice, age: Age) {
        let lane = &mut self.lanes[choice.lane];
        lane.fresh.remove(age);
        lane.started.insert(age, choice.key);
    }

    /// The message to send next. Aging can win only the first place in a packet.
    pub(super) fn choose(
        &self,
        opens_packet: bool,
        permit: impl Fn(MessageKey, Priority) -> SendPermit,
    ) -> Option<Choice> {
        if let [lane] = &self.lanes[..]
            && let Some(choice) = lane.lone_choice(&permit)
        {
            return Some(choice);
        }
        let on_merit = self.best(&permit, false)?;
        if !opens_packet || self.just_aged || self.lanes.len() == 1 {
            return Some(on_merit);
        }
        let with_aging = self.best(&permit, true).filter(|aged| aged.key != on_merit.key);
        Some(with_aging.map_or(on_merit, |aged| Choice { won_by_aging: true, ..aged }))
    }

    fn best(
        &self,
        permit: &impl Fn(MessageKey, Priority) -> SendPermit,
        with_aging: bool,
    ) -> Option<Choice> {
        let (mut started, mut fresh, mut blocked) = (None, None, None);
        let keep_better = |best: &mut Option<Choice>, choice: Choice| {
            if best.is_none_or(|best| choice.rank > best.rank) {
                *best = Some(choice);
            }
        };
        let winner = |started: Option<Choice>, fresh: Option<Choice>, blocked| {
            let fresh = fresh.filter(|fresh| Some(fresh.rank) > blocked);
            started.into_iter().chain(fresh).max_by_key(|choice| choice.rank)
        };
        for (index, lane) in self.lanes.iter().enumerate() {
            // On merit, neither this lane nor any after it can beat or block a higher priority.
            if !with_aging
                && let Some(Reverse(priority)) = lane.id.priority
                && winner(started, fresh, blocked).is_some_and(|it| it.rank.0 > priority.into())
            {
                break;
            }
            let partner = self.partner_of(lane);
            let inherited = partner.and_then(|partner| partner.priorities.highest());
            let own = u32::from(lane.priorities.highest().max(inherited).unwrap_or(0));
            let points = if with_aging { lane.head_points(&self.overtakers) } else { 0 };
            let choice = |(age, key)| Choice {
                key,
                rank: (own + points, Reverse(age)),
                lane: index,
                won_by_aging: false,
            };
            let priority = (own + points).try_into().unwrap_or(Priority::MAX);
            if let Some((age, key)) = lane.started.first()
                && permit(key, priority) == SendPermit::Go
            {
                keep_better(&mut started, choice((age, key)));
            }
            if let Some((age, key)) = lane.fresh.first()
                && partner.is_none_or(|partner| age < partner.head)
            {
                match permit(key, priority) {
                    SendPermit::Go => keep_better(&mut fresh, choice((age, key))),
                    SendPermit::StandAside => {}
                    // Without its points: aging buys one packet, not the right to stop others.
                    SendPermit::NoRoom => blocked = blocked.max(Some((own, Reverse(age)))),
                }
            }
        }
        winner(started, fresh, blocked)
    }

    /// Notes that a choice was acted on: every older head that it passed gains a point.
    pub(super) fn take_turn(&mut self, choice: Choice, opens_packet: bool) {
        if opens_packet {
            self.just_aged = choice.won_by_aging;
        }
        let (_, Reverse(winner)) = choice.rank;
        if choice.won_by_aging {
            self.lanes[choice.lane].points = Some((winner, 0));
        }
        if self.lanes.len() == 1 {
            return;
        }
        let mut overtook = false;
        for lane in self.lanes.iter_mut().filter(|lane| lane.head < winner) {
            let points = lane.head_points(&self.overtakers).saturating_add(1);
            lane.points = Some((lane.head, points.min(u32::MAX / 2)));
            overtook = true;
        }
        if overtook {
            self.overtakers.insert(self.overtakers.partition_point(|&age| age <= winner), winner);
            if self.overtakers.len() > REMEMBERED_OVERTAKES {
                self.overtakers.pop_front();
            }
        }
    }

    fn partner_of(&self, lane: &Lane) -> Option<&Lane> {
        if self.cross_sequenced == 0 {
            return None;
        }
        let flow = lane.id.flow.partner()?;
        self.find(LaneId { priority: None, flow }).ok().map(|index| &self.lanes[index])
    }

    /// The index of a lane, or else where it would stand.
    fn find(&self, id: LaneId) -> Result<usize, usize> {
        self.lanes.binary_search_by_key(&id, |lane| lane.id)
    }
}
