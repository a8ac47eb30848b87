//! Lets calls that run side by side ask each question once.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::Hash;
use std::rc::Rc;

use tokio::sync::OnceCell;

pub struct Answers<Question, Answer>(RefCell<HashMap<Question, Rc<OnceCell<Answer>>>>);

impl<Question: Eq + Hash, Answer: Clone> Answers<Question, Answer> {
    pub fn new() -> Self {
        Self(RefCell::default())
    }

    /// Does `work` for the first who asks. All others share its result.
    pub async fn get(&self, question: Question, work: impl Future<Output = Answer>) -> Answer {
        let cell = self.0.borrow_mut().entry(question).or_default().clone();
        cell.get_or_init(|| work).await.clone()
    }

    /// Has no effect on a question that has been asked.
    pub fn note(&self, question: Question, answer: Answer) {
        let _ = self.0.borrow_mut().entry(question).or_default().set(answer);
    }

    pub fn forget(&self, is_stale: impl Fn(&Question) -> bool) {
        self.0.borrow_mut().retain(|question, _| !is_stale(question));
    }
}
