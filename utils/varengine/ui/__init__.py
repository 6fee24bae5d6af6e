"""The calculator as a Streamlit page."""
