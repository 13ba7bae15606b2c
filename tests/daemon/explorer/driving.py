"""What a user does to the page, and sees on it."""

from playwright.sync_api import expect


def shown(page, title):
    """The members of the selection, once it has this title."""
    expect(page.locator("#selection[aria-busy=false] h2")).to_have_text(title)
    return sorted(page.locator("#selection .members button").all_text_contents())


def story_shown(page, title):
    expect(page.locator("#story[aria-busy=false] h2")).to_have_text(title)


def search(page, text):
    page.get_by_role("combobox").fill(text)
    page.keyboard.press("Enter")


def point_along(page, selector, share):
    """Move the mouse a share of the way across the brush of a plot."""
    box = page.locator(f"{selector} .overlay").bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=2)


def drag(page, selector, start, end):
    point_along(page, selector, start)
    page.mouse.down()
    point_along(page, selector, end)
    page.mouse.up()
