// For GStreamer's glshader: passes the video on, and takes very long over the frame at 2 s.
precision highp float;
varying vec2 v_texcoord;
uniform sampler2D tex;
uniform float time;

void main() {
    int work = abs(time - 2.0) < 0.01 ? 16000 : 1;
    float wave = v_texcoord.x;
    for (int i = 0; i < work; i++) wave = sin(wave);
    gl_FragColor = texture2D(tex, v_texcoord) + wave / 256.0;
}
