use crate::console::actions::Action;
use crate::console::screens::Screen;

pub static SCREENS: &[Screen] = &[];

pub static ACTIONS: &[Action] = &[];
