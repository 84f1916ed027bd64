"""Catch the falling stars with the arrow keys. The music follows how well you do.

A star falls on every beat. The space bar pauses, and the up and down keys set the effects' volume.
With --autoplay the game plays itself, until the music has changed.
"""

import random
import sys
from pathlib import Path

import pygame

from ptttl_play import load
from ptttl_pygame import Music, SoundBank

SONGS = Path(__file__).parent / "songs"
WIDTH, HEIGHT = 640, 400
BASKET_SPEED, STAR_SPEED = 520, 170  # pixels a second
BEAT = pygame.USEREVENT
VOLUME_STEPS = {pygame.K_UP: 0.1, pygame.K_DOWN: -0.1}
FANFARE = "fanfare:d=16,o=5,b=150,wave=pulse25:a,c6,e6,4a6|8a4,16e,4a"


def clamp(value, low, high):
    return min(max(value, low), high)


def star_corners(centre, size):
    radii = [size, 0.45 * size] * 5  # five tips, with a notch after each
    return [centre + pygame.Vector2(0, -radius).rotate(36 * n) for n, radius in enumerate(radii)]


class Game:
    def __init__(self):
        self.screen = pygame.display.set_mode((WIDTH, HEIGHT))
        self.font = pygame.font.Font(None, 28)
        self.basket = pygame.Rect(WIDTH // 2 - 45, HEIGHT - 36, 90, 16)
        self.stars = []
        self.score = 0
        self.paused = False
        self.effects = SoundBank(SONGS / "effects", allow_silence=True)
        self.effects.set_volume(0.5)
        self.calm = load(SONGS / "drift.ptttl")
        self.fast = load(SONGS / "shower.ptttl")
        self.music = Music(allow_silence=True)
        self.music.load(self.calm)
        self.music.solo("lead", "bass")
        self.music.set_event("beat", BEAT)
        self.music.play(loops=-1)  # it stays in the verse, until the game jumps to the chorus

    def toggle_pause(self):
        self.paused = not self.paused
        self.music.set_lowpass(600 if self.paused else None, fade_ms=300)  # it plays on, muffled
        if self.paused:
            self.effects.pause()
        else:
            self.effects.unpause()

    def press(self, key):
        if key == pygame.K_SPACE:
            self.toggle_pause()
        elif key in VOLUME_STEPS:
            self.effects.set_volume(self.effects.get_volume() + VOLUME_STEPS[key])

    def caught(self):
        self.score += 1
        self.effects.play("catch", pitch_variation=1, pan=2 * self.basket.centerx / WIDTH - 1)
        if self.score == 3:
            self.music.solo("lead", "bass", "bells", fade_ms=800)
        elif self.score == 6:
            self.music.solo(fade_ms=800)  # with no track named, all of them play
            self.music.jump("chorus", at="bar")
        elif self.score == 10:
            self.music.transition(self.fast, at="bar")
            self.music.stinger(FANFARE, at="beat", duck=0.5)
        if self.score % 4 == 0:
            self.music.set_speed(min(self.music.speed * 1.04, 1.6), fade_ms=2000)

    def missed(self):
        self.effects.play("miss")
        if self.score >= 10:
            self.music.transition(self.calm, at="beat", fade_ms=400)
        elif self.score >= 6:
            self.music.jump("verse", at="bar")
        self.score = 0
        self.music.set_speed(1, fade_ms=800)
        self.music.solo("lead", "bass", fade_ms=400)

    def update(self, seconds, steer):
        self.basket.x += round(steer * BASKET_SPEED * seconds)
        self.basket.clamp_ip(self.screen.get_rect())
        for star in self.stars[:]:
            star.y += STAR_SPEED * self.music.speed * seconds
            if self.basket.inflate(16, 24).collidepoint(star):
                self.stars.remove(star)
                self.caught()
            elif star.y > HEIGHT:
                self.stars.remove(star)
                self.missed()

    def drop_star(self):
        previous_x = self.stars[-1].x if self.stars else WIDTH / 2
        x = previous_x + random.uniform(-140, 140)  # near enough to be caught
        self.stars.append(pygame.Vector2(clamp(x, 30, WIDTH - 30), 0))

    def draw(self):
        pulse = (1 - self.music.beat % 1) ** 2  # 1 on the beat, fading to 0 before the next
        self.screen.fill((14 + 14 * pulse, 16 + 12 * pulse, 40 + 30 * pulse))
        for star in self.stars:
            pygame.draw.polygon(self.screen, "gold", star_corners(star, size=8 + 5 * pulse))
        pygame.draw.rect(self.screen, "turquoise", self.basket, border_radius=8)
        for beat in range(4):
            outline = 0 if beat == int(self.music.beat) % 4 else 1  # 0 fills the circle
            pygame.draw.circle(self.screen, "white", (WIDTH - 90 + 22 * beat, 22), 7, outline)
        place = self.music.section or self.music.timeline.song.name
        label = f"{self.score}   {place}   {self.music.bpm:.0f} bpm"
        self.screen.blit(self.font.render(label, True, "white"), (14, 12))
        pygame.display.flip()

    def run(self, autoplay=False):
        clock = pygame.time.Clock()
        while not (autoplay and self.music.timeline.song is self.fast):
            for event in pygame.event.get():
                if event.type == pygame.QUIT:
                    return
                if event.type == pygame.KEYDOWN:
                    self.press(event.key)
                if event.type == BEAT and not self.paused:
                    self.drop_star()
            keys = pygame.key.get_pressed()
            steer = keys[pygame.K_RIGHT] - keys[pygame.K_LEFT]  # -1 is left, and 1 is right
            if autoplay and self.stars:
                steer = clamp((self.stars[0].x - self.basket.centerx) / 20, -1, 1)
            seconds = min(clock.tick(60) / 1000, 0.04)  # so that no star jumps past the basket
            self.update(0 if self.paused else seconds, steer)
            self.draw()


if __name__ == "__main__":
    pygame.init()
    game = Game()
    game.run(autoplay="--autoplay" in sys.argv)
    print(f"score {game.score}, ending in {game.music.timeline.song.name}")
    pygame.quit()
